"""The methods of the four papers, one module each."""
