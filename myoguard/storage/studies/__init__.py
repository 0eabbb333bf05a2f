"""The studies in a store: their records, and queries for their artifacts and scores."""
