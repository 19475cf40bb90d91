// What is particular to openfoam.com's releases.

#ifndef learned_forkCom_H
#define learned_forkCom_H

#include "turbulentTransportModel.H"
#include "eddyViscosity.H"
#include "fvOptions.H"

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

    word timeName() const { return runTime_.timeName(); }

    bool steady() const { return mesh_.steady(); }

    void writeAndStop() const { runTime_.stopAt(Time::saWriteNow); }

    tmp<fvScalarMatrix> caseSources(volScalarField& q) const { return fv::options::New(mesh_)(q); }

    void constrain(fvScalarMatrix& equation) const { fv::options::New(mesh_).constrain(equation); }

    void constrain(volScalarField& q) const { fv::options::New(mesh_).correct(q); }

public:
    using linearModel::linearModel;

    virtual tmp<volSymmTensorField> R() const
    {
        tmp<volSymmTensorField> stress(linearModel::R());
        stress.ref() += nonlinearStress();
        return stress;
    }

    virtual tmp<volSymmTensorField> devRhoReff() const
    {
        tmp<volSymmTensorField> stress(linearModel::devRhoReff());
        stress.ref() += nonlinearStress();
        return stress;
    }

    virtual tmp<fvVectorMatrix> divDevRhoReff(volVectorField& U) const
    {
        tmp<fvVectorMatrix> momentum(linearModel::divDevRhoReff(U));
        addStress(momentum.ref(), nullptr);
        return momentum;
    }

    virtual tmp<fvVectorMatrix> divDevRhoReff(const volScalarField& rho, volVectorField& U) const
    {
        tmp<fvVectorMatrix> momentum(linearModel::divDevRhoReff(rho, U));
        addStress(momentum.ref(), &rho);
        return momentum;
    }
};

}

#endif
