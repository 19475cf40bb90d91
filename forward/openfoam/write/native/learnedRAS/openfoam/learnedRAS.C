#include "learnedRAS.H"

#include "addToRunTimeSelectionTable.H"
#include "basicSymmetryFvPatchField.H"
#include "bound.H"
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
        y_ = &wallDist::New(mesh_).y();
    }
    else
    {
        far_.reset(newField("unusedWallDistance", dimLength).ptr());
        *far_ == dimensionedScalar("far", dimLength, 1e10);
        y_ = far_.get();
    }

    nonlinear_.reset
    (
        new volSymmTensorField
        (
            IOobject("nonlinearStress", timeName(), mesh_),
            mesh_,
            dimensionedSymmTensor("zero", sqr(dimVelocity), symmTensor::zero)
        )
    );
    if (written_.size()) nonlinear_->writeOpt() = IOobject::AUTO_WRITE;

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
    const word section = transport + "Coeffs";
    if (RAS.found(typeName + "Coeffs"))
    {
        throw std::runtime_error("rename " + typeName + "Coeffs to " + section);
    }
    learned::Entries coefficients = entriesOf(RAS.optionalSubDict(section));
    coefficients = entriesOf(file.subOrEmptyDict("coefficients"), coefficients);
    equations_ = learned::Transport::create(transport, coefficients);
    closure_ = learned::Closure::create(entries);

    // Boundary conditions look here, such as a mixing-length inlet for Cmu.
    coeffDict_.clear();
    coeffDict_.merge(RAS.subOrEmptyDict(section));
    for (const auto& used : coefficients.used()) coeffDict_.set(word(used.first), scalar(used.second));
    printCoeffs(transport);

    for (const word name : equations_->variables)
    {
        const IOobject header(name, timeName(), mesh_, IOobject::MUST_READ, IOobject::AUTO_WRITE);
        variables_.append(new volScalarField(header, mesh_));
        const scalar least = entriesOf(RAS).number(name + "Min", name == "nuTilda" ? 0 : 1e-15);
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
        on(place, *y_),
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


// Included, since each further unit would compile OpenFOAM's templates again.
#include "stress.H"
#include "equations.H"

}
