// Spalart and Allmaras's (1994) model as OpenFOAM has it: no trip, no ft2, and S-tilde clipped.

#ifndef learned_spalartAllmaras_H
#define learned_spalartAllmaras_H

#include "transport.H"

namespace learned
{

class SpalartAllmaras : public Transport
{
    const double sigmaNut, kappa, Cb1, Cb2, Cw2, Cw3, Cv1, Cs;

    static double cube(double x) { return x*x*x; }

    double fv1(double chi) const { return cube(chi)/(cube(chi) + cube(Cv1)); }

    double mixing(const Point& p) const { return p.first/square(kappa*p.y); }

public:
    explicit SpalartAllmaras(const Entries& c)
    :
        sigmaNut(c.number("sigmaNut", 0.66666)),
        kappa(c.number("kappa", 0.41)),
        Cb1(c.number("Cb1", 0.1355)),
        Cb2(c.number("Cb2", 0.622)),
        Cw2(c.number("Cw2", 0.3)),
        Cw3(c.number("Cw3", 2.0)),
        Cv1(c.number("Cv1", 7.1)),
        Cs(c.number("Cs", 0.3))
    {
        if (c.flag("ft2")) throw std::runtime_error("ft2 is not implemented; switch it off");
        variables = {"nuTilda"};
        needsWallDistance = true;
        needsAlignment = true;
    }

    // The k and the time scale that a two-equation model has in a logarithmic layer.
    Scales scales(const Point& p) const override
    {
        const double rate = 0.3*(p.first + p.nu)/square(kappa*p.y);
        const double share = p.first/(p.first + Cv1*p.nu);  // makes k vanish at a wall
        return {p.first*rate/0.09*square(share) + 1e-30, 1/rate, p.first*fv1(p.first/p.nu)};
    }

    double diffusivity(int, const Point& p, const Drive&) const override
    {
        return (p.nu + p.first)/sigmaNut;
    }

    Source source(int, const Point& p, const Drive& d) const override
    {
        const double chi = p.first/p.nu;
        const Matrix W = skewPart(p.gradU);
        const double vorticity = std::sqrt(2*inner(W, W));
        const double fv2 = 1 - chi/(1 + chi*fv1(chi));
        const double Stilda = std::max(vorticity + fv2*mixing(p), Cs*vorticity);
        const double r = std::min(mixing(p)/std::max(Stilda, 1e-15), 10.0);
        const double g = r + Cw2*(square(cube(r)) - r);
        const double sixth = square(cube(Cw3));
        const double fw = g*std::pow((1 + sixth)/(square(cube(g)) + sixth), 1.0/6);
        const double Cw1 = Cb1/square(kappa) + (1 + Cb2)/sigmaNut;
        return Source()
            .add(d.production*Cb1*Stilda*p.first + Cb2/sigmaNut*d.alignment, p.first)
            .add(-d.destruction*Cw1*fw*square(p.first/p.y), p.first);
    }
};

}

#endif
