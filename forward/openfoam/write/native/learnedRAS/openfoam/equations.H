// Part of learnedRAS.C: one iteration of the transport equations.

// Also completes the drives with the gradients that the model needs.
PtrList<volScalarField> learnedRAS::diffusivities
(
    const volScalarField& nu,
    const volTensorField& gradU,
    std::vector<learned::Drive>& drives
) const
{
    if (equations_->needsCurvature)
    {
        const volScalarField curvature(fvc::magSqrGradGrad(U_));
        const volVectorField rootSlope(fvc::grad(sqrt(variables_.first())));
        forAll(curvature, i)
        {
            drives[i].curvature = curvature[i];
            drives[i].rootSlope = magSqr(rootSlope[i]);
        }
    }
    const tmp<volScalarField> alignments
    (
        equations_->needsAlignment
      ? fvc::grad(variables_.first()) & fvc::grad(variables_.last())
      : newField("unusedAlignment", dimless)
    );

    PtrList<volScalarField> result;
    forAll(variables_, n)
    {
        result.append(newField("D" + variables_[n].name() + "Eff", nut_.dimensions()).ptr());
    }
    for (const label place : places())
    {
        const flowPoints flow = points(place, nu, gradU);
        const scalarField& nut = on(place, nut_);
        const scalarField& alignment = on(place, alignments());
        scalarField* values[] = {&into(place, result.first()), &into(place, result.last())};
        learned::Drive onFace;
        forAll(nut, i)
        {
            const learned::Point point = flow[i];
            learned::Drive& drive = place == theCells ? drives[i] : onFace;
            drive.nut = nut[i];
            drive.alignment = alignment[i];
            drive.blending = equations_->blending(point, alignment[i]);
            forAll(result, n) (*values[n])[i] = equations_->diffusivity(n, point, drive);
        }
    }
    forAll(result, n) result[n].correctBoundaryConditions();
    return result;
}


void learnedRAS::solveFor
(
    label variable,
    const volScalarField& diffusivity,
    const flowPoints& flow,
    const std::vector<learned::Drive>& drives
)
{
    volScalarField& q = variables_[variable];
    tmp<fvScalarMatrix> assembled
    (
        fvm::ddt(q) + fvm::div(phi_, q) - fvm::laplacian(diffusivity, q) == caseSources(q)
    );
    fvScalarMatrix& equation = assembled.ref();
    const scalarField& volume = mesh_.V();
    scalarField& diagonal = equation.diag();
    forAll(volume, i)
    {
        const learned::Source source = equations_->source(variable, flow[i], drives[i]);
        equation.source()[i] += volume[i]*source.gain;
        diagonal[i] += volume[i]*source.rate;
    }
    equation.relax();
    constrain(equation);
    if (variable > 0) equation.boundaryManipulate(q.boundaryFieldRef());
    equation.solve();
    constrain(q);
    bound(q, lowerBounds_[variable]);
    if (variables_.size() == 1) q.correctBoundaryConditions();
}


void learnedRAS::correct()
{
    if (!turbulence_) return;
    forkModel::correct();
    if (mesh_.topoChanging()) correctNut();

    const tmp<volScalarField> nu(this->nu());
    const tmp<volTensorField> tgradU(fvc::grad(U_));
    const volTensorField& gradU = tgradU();
    const volScalarField divU(fvc::div(fvc::absolute(phi_, U_)));
    const symmTensorField& nonlinear = nonlinear_->primitiveField();

    // Wall functions find G by its name, and replace it in their cells.
    volScalarField::Internal G
    (
        IOobject(GName(), timeName(), mesh_),
        mesh_,
        dimensionedScalar("zero", sqr(dimVelocity)/dimTime, 0)
    );
    std::vector<learned::Drive> drives(mesh_.nCells());
    forAll(G, i)
    {
        const scalar shear = gradU[i] && dev(twoSymm(gradU[i]));
        const scalar work = nonlinear[i] && gradU[i];
        G[i] = nut_[i]*shear - work;
        drives[i].GbyNu = nutRatio_[i]*shear - work/stockNut_[i];
        drives[i].production = production_[i];
        drives[i].destruction = destruction_[i];
        drives[i].divU = divU[i];
    }
    variables_.last().boundaryFieldRef().updateCoeffs();
    forAll(G, i) drives[i].G = G[i];

    const PtrList<volScalarField> diffusivity(diffusivities(nu(), gradU, drives));
    forAllReverse(variables_, n)
    {
        solveFor(n, diffusivity[n], points(theCells, nu(), gradU), drives);
    }
    updateStress(gradU, relaxation_);

    if (settling_->settled(U_, variables_.first())) writeAndStop();
}
