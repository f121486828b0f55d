import fem


def shape_functions(x, lam):
    return [*lam.T, (x**2).sum(axis=1)]


def space(problem):
    element = fem.FiniteElement([fem.Dofs("faces"), fem.Dofs("cells")], shape_functions)
    return fem.PolynomialSpace(problem, 2, basis=element, name="ECR")
