// The k-omega models, with OpenFOAM's names and defaults for the coefficients.

#ifndef learned_kOmega_H
#define learned_kOmega_H

#include "transport.H"

namespace learned
{

// For either variable q: its production, less 2/3 gamma q div U, less `rate` times q.
inline Source balance(double q, double production, double gamma, double divU, double rate)
{
    return Source().add(production, q).add(-2.0/3*gamma*divU*q, q).add(-rate*q, q);
}

// Wilcox (1998)
class KOmega : public Transport
{
    const double betaStar, beta, gamma, alphaK, alphaOmega;

public:
    explicit KOmega(const Entries& c)
    :
        betaStar(c.number("betaStar", 0.09)),
        beta(c.number("beta", 0.072)),
        gamma(c.number("gamma", 0.52)),
        alphaK(c.number("alphaK", 0.5)),
        alphaOmega(c.number("alphaOmega", 0.5))
    {
        variables = {"k", "omega"};
    }

    Scales scales(const Point& p) const override
    {
        return {p.first, 1/(betaStar*p.last), p.first/p.last};
    }

    double diffusivity(int i, const Point& p, const Drive& d) const override
    {
        return p.nu + (i == 0 ? alphaK : alphaOmega)*d.nut;
    }

    Source source(int i, const Point& p, const Drive& d) const override
    {
        if (i == 0) return balance(p.first, d.production*d.G, 1, d.divU, betaStar*p.last);
        return balance(p.last, gamma*d.GbyNu, gamma, d.divU, d.destruction*beta*p.last);
    }
};

// Menter, Kuntz and Langtry (2003)
class KOmegaSST : public Transport
{
    struct Blended
    {
        double inner, outer;
        double operator()(const Drive& d) const { return outer + d.blending*(inner - outer); }
    };

    const Blended alphaK, alphaOmega, gamma, beta;
    const double betaStar, a1, b1, c1;

    double wallArgument(const Point& p, double factor) const
    {
        const double turbulent = factor*std::sqrt(p.first)/betaStar;
        return std::max(turbulent, 500*p.nu/p.y)/(p.y*p.last);
    }

    // k over the eddy viscosity, with Bradshaw's limit on the shear stress.
    double limitedOmega(const Point& p) const
    {
        const Matrix S = symmetricPart(p.gradU);
        const double limit = b1*std::sqrt(2*inner(S, S))/a1;
        if (limit <= p.last) return p.last;
        const double F2 = quickTanh(square(std::min(wallArgument(p, 2), 100.0)));
        return std::max(p.last, F2*limit);
    }

    double crossDiffusion(const Point& p, double alignment) const
    {
        return 2*alphaOmega.outer*alignment/p.last;
    }

public:
    explicit KOmegaSST(const Entries& c)
    :
        alphaK{c.number("alphaK1", 0.85), c.number("alphaK2", 1.0)},
        alphaOmega{c.number("alphaOmega1", 0.5), c.number("alphaOmega2", 0.856)},
        gamma{c.number("gamma1", 5.0/9), c.number("gamma2", 0.44)},
        beta{c.number("beta1", 0.075), c.number("beta2", 0.0828)},
        betaStar(c.number("betaStar", 0.09)),
        a1(c.number("a1", 0.31)),
        b1(c.number("b1", 1.0)),
        c1(c.number("c1", 10.0))
    {
        if (c.flag("F3") || c.flag("decayControl"))
        {
            throw std::runtime_error("F3 and decayControl are not implemented; switch them off");
        }
        variables = {"k", "omega"};
        needsWallDistance = true;
        needsAlignment = true;
    }

    Scales scales(const Point& p) const override
    {
        return {p.first, 1/(betaStar*p.last), p.first/limitedOmega(p)};
    }

    // F1
    double blending(const Point& p, double alignment) const override
    {
        const double cross = std::max(crossDiffusion(p, alignment), 1e-10);
        const double freeStream = 4*alphaOmega.outer*p.first/(cross*square(p.y));
        return quickTanh(square(square(std::min({wallArgument(p, 1), freeStream, 10.0}))));
    }

    double diffusivity(int i, const Point& p, const Drive& d) const override
    {
        return p.nu + (i == 0 ? alphaK : alphaOmega)(d)*d.nut;
    }

    Source source(int i, const Point& p, const Drive& d) const override
    {
        const double ceiling = c1*betaStar*p.last;  // of production over k
        if (i == 0)
        {
            const double production = d.production*std::min(d.G, ceiling*p.first);
            return balance(p.first, production, 1, d.divU, betaStar*p.last);
        }
        const bool mayBeLimited = d.GbyNu > ceiling*p.last;
        const double production =
            gamma(d)*(mayBeLimited ? std::min(d.GbyNu, ceiling*limitedOmega(p)) : d.GbyNu);
        return balance(p.last, production, gamma(d), d.divU, d.destruction*beta(d)*p.last)
            .add((1 - d.blending)*crossDiffusion(p, d.alignment), p.last);
    }
};

}

#endif
