#include "learnedRAS.H"

#include "addToRunTimeSelectionTable.H"
#include "basicSymmetryFvPatchField.H"
#include "bound.H"
#include "linear.H"
#include "wallDist.H"

namespace Foam
{

defineTypeNameAndDebug(learnedRAS, 0);
addToRunTimeSelectionTable(RASTable, learnedRAS, dictionary);


// Setting up

void learnedRAS::initialise()
{
    try
    {
        readClosure();
    }
    catch (const std::runtime_error& problem)
    {
        FatalErrorInFunction
            << "constant/learnedClosure or the RAS coefficients cannot be used: "
            << problem.what() << exit(FatalError);
    }

    if (equations_->needsWallDistance || closure_->needsWallDistance())
    {
        y_ = tmp<volScalarField>(wallDist::New(mesh_).y());
    }
    else
    {
        y_ = newField("unusedWallDistance", dimLength);
        y_.ref() == dimensionedScalar("far", dimLength, 1e10);
    }

    nonlinear_ = tmp<volSymmTensorField>
    (
        new volSymmTensorField
        (
            IOobject("nonlinearStress", timeName(), mesh_),
            mesh_,
            dimensionedSymmTensor("zero", sqr(dimVelocity), symmTensor::zero)
        )
    );
    if (written_.size()) nonlinear_.ref().writeOpt() = IOobject::AUTO_WRITE;

    evaluateClosure(fvc::grad(U_)(), 1);
}


void learnedRAS::readClosure()
{
    const IOdictionary file
    (
        IOobject("learnedClosure", runTime_.constant(), mesh_, IOobject::MUST_READ)
    );
    const learned::Entries entries = entriesOf(file);
    const dictionary& RAS = subDict("RAS");

    // The case's coefficients, then those that were learned.
    const word transport = entries.word("transport");
    learned::Entries coefficients = entriesOf(RAS.optionalSubDict(transport + "Coeffs"));
    coefficients = entriesOf(file.subOrEmptyDict("coefficients"), coefficients);
    equations_ = learned::Transport::create(transport, coefficients);
    closure_ = learned::Closure::create(entries);

    for (const word name : equations_->variables)
    {
        const IOobject header(name, timeName(), mesh_, IOobject::MUST_READ, IOobject::AUTO_WRITE);
        variables_.append(new volScalarField(header, mesh_));
        const scalar least = entriesOf(RAS).number(name + "Min", name == "nuTilda" ? 0 : SMALL);
        lowerBounds_.emplace_back(word(name + "Min"), variables_.last().dimensions(), least);
        bound(variables_.last(), lowerBounds_.back());
    }

    const scalar relaxation = entries.number("relaxation", 1);
    if (relaxation <= 0 || relaxation > 1)
    {
        throw std::runtime_error("relaxation needs a number above 0 and at most 1");
    }
    const scalar tolerance = entries.number("stopWithin", 0);
    relaxation_ = steady() ? relaxation : 1;
    settling_.reset(new settling(steady() ? tolerance : 0));
    if (entries.flag("writeCoefficients")) createWritten();
    entries.refuseUnread();

    Info<< "    a closure of the family " << word(entries.word("family"))
        << " on " << transport << endl;
}


void learnedRAS::createWritten()
{
    wordList names;
    for (label i = 1; i <= closure_->bases(); ++i) names.append("g" + Foam::name(i));
    names.append("productionFactor");
    names.append("destructionFactor");
    for (const std::string& input : closure_->inputNames()) names.append("input_" + input);
    for (const word& name : names)
    {
        written_.append(newField(name, dimless).ptr());
        written_.last().checkIn();
        written_.last().writeOpt() = IOobject::AUTO_WRITE;
    }
}


// Fields and points

tmp<volScalarField> learnedRAS::newField(const word& name, const dimensionSet& dimensions) const
{
    const IOobject header(name, timeName(), mesh_, IOobject::NO_READ, IOobject::NO_WRITE, false);
    return tmp<volScalarField>
    (
        new volScalarField(header, mesh_, dimensionedScalar("zero", dimensions, 0))
    );
}


// Coupled patches are left out: they get their values from the cells beyond.
labelList learnedRAS::places() const
{
    labelList result(1, theCells);
    forAll(mesh_.boundary(), patchi)
    {
        if (!mesh_.boundary()[patchi].coupled()) result.append(patchi);
    }
    return result;
}


flowPoints learnedRAS::points
(
    label place,
    const volScalarField& nu,
    const volTensorField& gradU
) const
{
    return
    {
        on(place, nu),
        on(place, y_()),
        on(place, variables_.first()),
        on(place, variables_.last()),
        on(place, gradU)
    };
}


tmp<volScalarField> learnedRAS::fromScales
(
    const word& name,
    const dimensionSet& dimensions,
    scalar (*value)(const learned::Scales&)
) const
{
    forAll(variables_, i)
    {
        if (variables_[i].name() == name) return variables_[i];
    }
    const tmp<volScalarField> nu(this->nu());
    const tmp<volTensorField> gradU(fvc::grad(U_));
    tmp<volScalarField> field(newField(name, dimensions));
    for (const label place : places())
    {
        const flowPoints flow = points(place, nu(), gradU());
        scalarField& values = into(place, field.ref());
        forAll(values, i) values[i] = value(equations_->scales(flow[i]));
    }
    field.ref().correctBoundaryConditions();
    return field;
}


tmp<volScalarField> learnedRAS::k() const
{
    const auto value = [](const learned::Scales& s) -> scalar { return s.k; };
    return fromScales("k", sqr(dimVelocity), value);
}


tmp<volScalarField> learnedRAS::epsilon() const
{
    const auto value = [](const learned::Scales& s) -> scalar { return s.k/s.time; };
    return fromScales("epsilon", sqr(dimVelocity)/dimTime, value);
}


tmp<volScalarField> learnedRAS::omega() const
{
    const auto value = [](const learned::Scales& s) -> scalar { return 1/(0.09*s.time); };
    return fromScales("omega", dimless/dimTime, value);
}


// The closure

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
    const scalarField& cellY = y_().primitiveField();
    symmTensorField& nonlinear = into(place, nonlinear_.ref());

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
        if (place == theCells) nonlinear_.ref().correctBoundaryConditions();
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
        rho ? *rho*nonlinear_() : tmp<volSymmTensorField>(nonlinear_())
    );
    momentum += fvc::surfaceIntegrate(scheme.dotInterpolate(mesh_.Sf(), stress()));
}


// The transport equations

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
    const symmTensorField& nonlinear = nonlinear_().primitiveField();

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

}
