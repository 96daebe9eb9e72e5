"""One tyre's forces, from the vehicle's [tyres] table or a .tir file."""
