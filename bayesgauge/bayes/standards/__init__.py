"""The posterior of a study of standards, by quadrature and by NUTS."""
