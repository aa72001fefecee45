"""Where the ground is heading if its loads go on as they are."""
