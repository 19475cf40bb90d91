// The k-epsilon models, with OpenFOAM's names and defaults for the coefficients.

#ifndef learned_kEpsilon_H
#define learned_kEpsilon_H

#include "transport.H"

namespace learned
{

// Launder and Spalding (1974)
class KEpsilon : public Transport
{
protected:
    struct Defaults { double Cmu, C1, C2, sigmak, sigmaEps; };

    const double Cmu, C1, C2, C3, sigmak, sigmaEps;

    Source kSource(const Point& p, const Drive& d, double dissipation) const
    {
        return Source()
            .add(d.production*d.G, p.first)
            .add(-2.0/3*d.divU*p.first, p.first)
            .add(-dissipation, p.first);
    }

    Source epsilonSource(const Point& p, const Drive& d, double growth, double f2) const
    {
        return Source()
            .add(growth, p.last)
            .add((C3 - 2.0/3*C1)*d.divU*p.last, p.last)
            .add(-d.destruction*f2*C2*square(p.last)/p.first, p.last);
    }

public:
    explicit KEpsilon(const Entries& c, const Defaults& usual = {0.09, 1.44, 1.92, 1.0, 1.3})
    :
        Cmu(c.number("Cmu", usual.Cmu)),
        C1(c.number("C1", usual.C1)),
        C2(c.number("C2", usual.C2)),
        C3(c.number("C3", 0)),
        sigmak(c.number("sigmak", usual.sigmak)),
        sigmaEps(c.number("sigmaEps", usual.sigmaEps))
    {
        variables = {"k", "epsilon"};
    }

    Scales scales(const Point& p) const override
    {
        const double time = p.first/p.last;
        return {p.first, time, Cmu*p.first*time};
    }

    double diffusivity(int i, const Point& p, const Drive& d) const override
    {
        return p.nu + d.nut/(i == 0 ? sigmak : sigmaEps);
    }

    Source source(int i, const Point& p, const Drive& d) const override
    {
        return i == 0 ? kSource(p, d, p.last) : epsilonSource(p, d, C1*Cmu*p.first*d.GbyNu, 1);
    }
};

// Launder and Sharma (1974)
class LaunderSharma : public KEpsilon
{
    static double reynolds(const Point& p) { return square(p.first)/(p.nu*p.last); }

public:
    explicit LaunderSharma(const Entries& c) : KEpsilon(c) { needsCurvature = true; }

    Scales scales(const Point& p) const override
    {
        Scales result = KEpsilon::scales(p);
        result.nut *= std::exp(-3.4/square(1 + reynolds(p)/50));
        return result;
    }

    Source source(int i, const Point& p, const Drive& d) const override
    {
        if (i == 0) return kSource(p, d, p.last + 2*p.nu*d.rootSlope);
        const double f2 = 1 - 0.3*std::exp(-std::min(square(reynolds(p)), 50.0));
        const double E = 2*p.nu*d.nut*d.curvature;
        return epsilonSource(p, d, C1*d.G*p.last/p.first, f2).add(E, p.last);
    }
};

// Yakhot and others (1992)
class RNGKEpsilon : public KEpsilon
{
    const double eta0, beta;

public:
    explicit RNGKEpsilon(const Entries& c)
    :
        KEpsilon(c, {0.0845, 1.42, 1.68, 0.71942, 0.71942}),
        eta0(c.number("eta0", 4.38)),
        beta(c.number("beta", 0.012))
    {}

    Source source(int i, const Point& p, const Drive& d) const override
    {
        if (i == 0) return kSource(p, d, p.last);
        const Matrix S = deviatoric(symmetricPart(p.gradU));
        const double eta = std::sqrt(2*inner(S, S))*p.first/p.last;
        const double R = eta*(1 - eta/eta0)/(1 + beta*eta*eta*eta);
        return epsilonSource(p, d, (C1 - R)*Cmu*p.first*d.GbyNu, 1);
    }
};

// Shih, Liou, Shabbir, Yang and Zhu (1995). It has no use for Cmu, C1 or C3.
class RealizableKEpsilon : public KEpsilon
{
    const double A0;

public:
    explicit RealizableKEpsilon(const Entries& c)
    :
        KEpsilon(c, {0.09, 0, 1.9, 1.0, 1.2}),
        A0(c.number("A0", 4.0))
    {}

    Scales scales(const Point& p) const override
    {
        const Matrix S = deviatoric(symmetricPart(p.gradU));
        const Matrix W = skewPart(p.gradU);
        const double SS = inner(S, S);
        const double skewness = std::sqrt(48.0)*inner(S*S, S)/(2*SS*std::sqrt(2*SS) + 1e-15);
        const double angle = std::acos(std::min(std::max(skewness, -1.0), 1.0))/3;
        const double As = std::sqrt(6.0)*std::cos(angle);
        const double time = p.first/p.last;
        return {p.first, time, p.first*time/(A0 + As*std::sqrt(SS + inner(W, W))*time)};
    }

    Source source(int i, const Point& p, const Drive& d) const override
    {
        if (i == 0) return kSource(p, d, p.last);
        const Matrix S = deviatoric(symmetricPart(p.gradU));
        const double rate = std::sqrt(2*inner(S, S));
        const double eta = rate*p.first/p.last;
        const double decay = d.destruction*C2*p.last/(p.first + std::sqrt(p.nu*p.last));
        return Source()
            .add(std::max(eta/(5 + eta), 0.43)*rate*p.last, p.last)
            .add(-decay*p.last, p.last);
    }
};

}

#endif
