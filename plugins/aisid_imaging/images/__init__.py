"""What movies and stains share: TIFF files, and paths drawn along neurites."""
