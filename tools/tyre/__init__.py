"""Tyres from on-board data: forces, lost grip, stiffness and relaxation, and Magic Formula fits."""
