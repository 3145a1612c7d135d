"""Can the fit be believed?"""
