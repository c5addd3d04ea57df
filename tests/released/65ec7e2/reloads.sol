Route #1: 1 2 0 3 4 0 5
Cost 249
