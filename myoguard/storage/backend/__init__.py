"""The file system under a store, on a disk or on S3, with its locks and leases."""
