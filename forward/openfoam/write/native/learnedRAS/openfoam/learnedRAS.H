// A RAS model whose Reynolds stress comes from the closure in constant/learnedClosure:
//     tau = 2/3 k I - nut dev(grad U + grad U^T) + nonlinearStress
// With a closure whose outputs are zero, it repeats the stock model iteration for iteration.

#ifndef learnedRAS_H
#define learnedRAS_H

#include "../closure/closure.H"
#include "../transport/transport.H"

#include "fvc.H"
#include "fvm.H"
#ifdef OPENFOAM
    #include "forkCom.H"
#else
    #include "forkOrg.H"
#endif
#include "reading.H"
#include "settling.H"

namespace Foam
{

class learnedRAS : public forkModel
{
    std::unique_ptr<learned::Transport> equations_;
    std::unique_ptr<learned::Closure> closure_;
    std::unique_ptr<settling> settling_;
    scalar relaxation_ = 1;

    PtrList<volScalarField> variables_;
    std::vector<dimensionedScalar> lowerBounds_;
    const volScalarField* y_ = nullptr;    // the distance to the wall
    std::unique_ptr<volScalarField> far_;  // stands in for it where nothing needs it

    // The closure's last answer, which the next iteration's equations use.
    std::unique_ptr<volSymmTensorField> nonlinear_;
    scalarField stockNut_;
    scalarField nutRatio_;
    scalarField production_;
    scalarField destruction_;

    // With writeCoefficients: the g's, the two factors, then the inputs.
    PtrList<volScalarField> written_;

    void initialise();
    void readClosure();
    void createWritten();

    tmp<volScalarField> newField(const word& name, const dimensionSet& dimensions) const;
    labelList places() const;
    flowPoints points(label place, const volScalarField& nu, const volTensorField& gradU) const;
    tmp<volScalarField> fromScales
    (
        const word& name,
        const dimensionSet& dimensions,
        scalar (*value)(const learned::Scales&)
    ) const;

    void record(label place, label i, const learned::Features&, const learned::Coefficients&);
    void applyClosure(label place, const flowPoints& flow, scalar share, scalarField& nut);
    tmp<volScalarField> evaluateClosure(const volTensorField& gradU, scalar share);
    void updateStress(const volTensorField& gradU, scalar share);

    PtrList<volScalarField> diffusivities
    (
        const volScalarField& nu,
        const volTensorField& gradU,
        std::vector<learned::Drive>& drives
    ) const;
    void solveFor
    (
        label variable,
        const volScalarField& diffusivity,
        const flowPoints& flow,
        const std::vector<learned::Drive>& drives
    );

protected:
    virtual const volSymmTensorField& nonlinearStress() const { return *nonlinear_; }
    virtual void addStress(fvVectorMatrix& momentum, const volScalarField* rho) const;
    virtual void correctNut();

public:
    TypeName("learnedRAS");

    // The arguments differ between releases, and are only passed on.
    template<class... Arguments>
    explicit learnedRAS(const Arguments&... arguments) : forkModel(typeName, arguments...)
    {
        initialise();
    }

    virtual bool read() { return forkModel::read(); }
    virtual tmp<volScalarField> k() const;
    virtual tmp<volScalarField> epsilon() const;
    virtual tmp<volScalarField> omega() const;
    virtual void correct();
};

}

#endif
