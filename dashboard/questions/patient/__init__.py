"""What can this person expect?"""
