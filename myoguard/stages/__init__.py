"""The ten boxes of the pipeline.

    ingest, capture -> contaminate -> preprocess -> detect -> reconstruct -> features
                    -> classify -> score

The seven from `contaminate` on take and return arrays, do no I/O, and do not import each other.
"""
