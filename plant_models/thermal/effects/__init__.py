"""One physical effect a file. Every `Effect` that a file here defines is found and used."""
