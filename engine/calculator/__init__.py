"""A fit's posterior in a form that can leave the team: small, and holding no patient."""
