// Part of learnedRAS.C: from the closure to the Reynolds stress.

void learnedRAS::record
(
    label place,
    label i,
    const learned::Features& features,
    const learned::Coefficients& coefficients
)
{
    label next = 0;
    const auto put = [&](scalar value) { into(place, written_[next++])[i] = value; };
    for (label n = 0; n < closure_->bases(); ++n) put(coefficients.g[n]);
    put(coefficients.production);
    put(coefficients.destruction);
    for (const scalar input : closure_->inputs(features)) put(input);
}


// In the cells, `share` of the way from the last answer to the new one.
void learnedRAS::applyClosure(label place, const flowPoints& flow, scalar share, scalarField& nut)
{
    const bool inCells = place == theCells;
    const label bases = closure_->bases();
    const bool slips =
        !inCells && isA<basicSymmetryFvPatchField<vector>>(U_.boundaryField()[place]);
    const vectorField normal(slips ? mesh_.boundary()[place].nf()() : vectorField());
    const scalarField& cellY = y_->primitiveField();
    symmTensorField& nonlinear = into(place, *nonlinear_);

    forAll(nut, i)
    {
        const learned::Point point = flow[i];
        const learned::Scales s = equations_->scales(point);
        // A face takes its cell's distance, which does not vanish at the wall.
        const scalar y = cellY[inCells ? i : mesh_.boundary()[place].faceCells()[i]];
        const learned::Features features
        {
            s.time*learned::symmetricPart(point.gradU),
            s.time*learned::skewPart(point.gradU),
            s.k*s.time/point.nu,
            sqrt(s.k)*s.time/y,
            s.nut/(-learned::baselineG1*s.k*s.time)
        };
        const learned::Coefficients answer = (*closure_)(features);
        if (written_.size()) record(place, i, features, answer);

        scalar ratio = answer.g[0]/learned::baselineG1;
        const learned::Matrix b = learned::nonlinearAnisotropy(answer.g, bases, features);
        symmTensor stress = 2*s.k*symmTensor(b.c[0], b.c[1], b.c[2], b.c[4], b.c[5], b.c[8]);
        if (inCells)
        {
            const scalar kept = 1 - share;
            stockNut_[i] = s.nut;
            ratio = nutRatio_[i] = kept*nutRatio_[i] + share*ratio;
            production_[i] = kept*production_[i] + share*answer.production;
            destruction_[i] = kept*destruction_[i] + share*answer.destruction;
            stress = kept*nonlinear[i] + share*stress;
        }
        else if (slips)
        {
            // Nothing pulls along such a face.
            stress = 0.5*(stress + transform(tensor::I - 2*normal[i]*normal[i], stress));
        }
        nut[i] = ratio*s.nut;
        nonlinear[i] = stress;
    }
}


// Returns the eddy viscosity, before its boundary conditions.
tmp<volScalarField> learnedRAS::evaluateClosure(const volTensorField& gradU, scalar share)
{
    if (stockNut_.size() != mesh_.nCells() || mesh_.topoChanging())
    {
        for (scalarField* field : {&stockNut_, &nutRatio_, &production_, &destruction_})
        {
            field->setSize(mesh_.nCells(), 1);
        }
        share = 1;
    }
    const tmp<volScalarField> nu(this->nu());
    tmp<volScalarField> nut(newField("closureNut", nut_.dimensions()));
    for (const label place : places())
    {
        applyClosure(place, points(place, nu(), gradU), share, into(place, nut.ref()));
        if (place == theCells) nonlinear_->correctBoundaryConditions();
    }
    forAll(written_, i) written_[i].correctBoundaryConditions();
    return nut;
}


void learnedRAS::updateStress(const volTensorField& gradU, scalar share)
{
    nut_ = evaluateClosure(gradU, share);
    nut_.correctBoundaryConditions();
    constrain(nut_);
}


void learnedRAS::correctNut()
{
    updateStress(fvc::grad(U_)(), 1);
}


// Linear interpolation is built in, so that a case needs no new scheme.
void learnedRAS::addStress(fvVectorMatrix& momentum, const volScalarField* rho) const
{
    if (closure_->bases() == 1) return;
    const linear<symmTensor> scheme(mesh_);
    const tmp<volSymmTensorField> stress
    (
        rho ? *rho*nonlinearStress() : tmp<volSymmTensorField>(nonlinearStress())
    );
    momentum += fvc::surfaceIntegrate(scheme.dotInterpolate(mesh_.Sf(), stress()));
}
