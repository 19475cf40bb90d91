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

    learned::Scales scales[learned::block];
    learned::Features inputs[learned::block];
    learned::Coefficients answers[learned::block];
    const auto evaluateFrom = [&](label first)
    {
        const label count = min(label(learned::block), nut.size() - first);
        for (label n = 0; n < count; ++n)
        {
            const label i = first + n;
            const learned::Point point = flow[i];
            const learned::Scales s = scales[n] = equations_->scales(point);
            // A face takes its cell's distance, which does not vanish at the wall.
            const scalar y = cellY[inCells ? i : mesh_.boundary()[place].faceCells()[i]];
            inputs[n] =
            {
                s.time*learned::symmetricPart(point.gradU),
                s.time*learned::skewPart(point.gradU),
                s.k*s.time/point.nu,
                sqrt(s.k)*s.time/y,
                s.nut/(-learned::baselineG1*s.k*s.time)
            };
        }
        (*closure_)(inputs, count, answers);
    };

    forAll(nut, i)
    {
        const label n = i % learned::block;
        if (n == 0) evaluateFrom(i);
        const learned::Scales& s = scales[n];
        const learned::Features& features = inputs[n];
        const learned::Coefficients& answer = answers[n];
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


// fvc::div with linear interpolation, so that a case needs no new scheme, and in one pass.
void learnedRAS::addStress(fvVectorMatrix& momentum, const volScalarField* rho) const
{
    if (closure_->bases() == 1) return;
    const tmp<volSymmTensorField> weighted
    (
        rho ? *rho*nonlinearStress() : tmp<volSymmTensorField>(nonlinearStress())
    );
    const volSymmTensorField& stress = weighted();
    const surfaceScalarField& weights = mesh_.weights();
    const surfaceVectorField& areas = mesh_.Sf();
    const labelUList& owner = mesh_.owner();
    const labelUList& neighbour = mesh_.neighbour();
    vectorField& source = momentum.source();

    forAll(owner, i)
    {
        const symmTensor& beyond = stress[neighbour[i]];
        const vector force = areas[i] & (beyond + weights[i]*(stress[owner[i]] - beyond));
        source[owner[i]] -= force;
        source[neighbour[i]] += force;
    }
    forAll(mesh_.boundary(), patchi)
    {
        const fvPatchField<symmTensor>& patch = stress.boundaryField()[patchi];
        const scalarField& w = weights.boundaryField()[patchi];
        const symmTensorField onFaces
        (
            patch.coupled()
          ? w*patch.patchInternalField() + (1.0 - w)*patch.patchNeighbourField()
          : tmp<symmTensorField>(new symmTensorField(patch))
        );
        const labelUList& cells = mesh_.boundary()[patchi].faceCells();
        forAll(onFaces, i) source[cells[i]] -= areas.boundaryField()[patchi][i] & onFaces[i];
    }
}
