"""What a study builds its pages from. A page is a list of blocks; the templates decide how each looks."""
