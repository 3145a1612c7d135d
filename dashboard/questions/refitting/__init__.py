"""Do the findings survive refitting?"""
