"""Moving the atoms to where no force acts on them."""
