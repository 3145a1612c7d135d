"""Does a finding hang on the settings?"""
