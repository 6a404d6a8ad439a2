"""Routes, sign-in, uploads and the pages."""
