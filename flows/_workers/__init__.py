"""Where a step's jobs run: in threads, in processes or on Dask."""
