"""What do all the arms and endpoints show, taken together?"""
