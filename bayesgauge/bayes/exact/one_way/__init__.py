"""The fast path for one-way studies, whose posterior has two dimensions: quadrature."""
