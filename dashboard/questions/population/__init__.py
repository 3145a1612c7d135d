"""Who was studied?"""
