"""Finding faults from how the sensors depart from each other and from the model."""
