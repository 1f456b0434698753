"""Random problems beyond the quadratic part, on random grids and steps: is every large error warned of?"""
