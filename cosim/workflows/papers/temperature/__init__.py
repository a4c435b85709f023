"""`cosim bench temperature`. A data set is one module of tracks, plus one line in the bench."""
