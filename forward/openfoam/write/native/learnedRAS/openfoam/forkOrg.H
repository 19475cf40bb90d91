// What is particular to the Foundation's releases. Written from the source of OpenFOAM 11, and
// never compiled. Later releases return devTau on the faces.

#ifndef learned_forkOrg_H
#define learned_forkOrg_H

#include "incompressibleMomentumTransportModels.H"
#include "eddyViscosity.H"
#include "fvConstraints.H"
#include "fvModels.H"

namespace Foam
{

using RASTable = incompressible::RASModel;

// An eddy-viscosity model with a further stress.
class forkModel : public eddyViscosity<RASTable>
{
    using linearModel = eddyViscosity<RASTable>;

protected:
    virtual const volSymmTensorField& nonlinearStress() const = 0;

    // Adds the divergence of the nonlinear stress, times `rho` if there is one.
    virtual void addStress(fvVectorMatrix& momentum, const volScalarField* rho) const = 0;

    word timeName() const { return runTime_.name(); }

    bool steady() const { return mesh_.schemes().steady(); }

    void writeAndStop() const { runTime_.stopAt(Time::stopAtControl::writeNow); }

    tmp<fvScalarMatrix> caseSources(volScalarField& q) const
    {
        return fvModels::New(mesh_).source(q);
    }

    void constrain(fvScalarMatrix& equation) const
    {
        fvConstraints::New(mesh_).constrain(equation);
    }

    void constrain(volScalarField& q) const { fvConstraints::New(mesh_).constrain(q); }

public:
    using linearModel::linearModel;

    virtual tmp<volSymmTensorField> sigma() const
    {
        tmp<volSymmTensorField> stress(linearModel::sigma());
        stress.ref() += nonlinearStress();
        return stress;
    }

    virtual tmp<volSymmTensorField> devTau() const
    {
        tmp<volSymmTensorField> stress(linearModel::devTau());
        stress.ref() += nonlinearStress();
        return stress;
    }

    virtual tmp<fvVectorMatrix> divDevTau(volVectorField& U) const
    {
        tmp<fvVectorMatrix> momentum(linearModel::divDevTau(U));
        addStress(momentum.ref(), nullptr);
        return momentum;
    }

    virtual tmp<fvVectorMatrix> divDevTau(const volScalarField& rho, volVectorField& U) const
    {
        tmp<fvVectorMatrix> momentum(linearModel::divDevTau(rho, U));
        addStress(momentum.ref(), &rho);
        return momentum;
    }
};

}

#endif
