"""Drawing and editing a model, in the text of the user's own file."""
