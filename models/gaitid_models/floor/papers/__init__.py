"""Published methods, one package a paper."""
