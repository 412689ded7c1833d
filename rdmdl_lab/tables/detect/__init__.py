"""Layout detection: finds the header and the data among the rows of a text file or a sheet."""
