"""A scenario's conditions, and the whole plant that the other rooms' builders make of them."""
