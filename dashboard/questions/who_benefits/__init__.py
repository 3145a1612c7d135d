"""What goes with more benefit?"""
