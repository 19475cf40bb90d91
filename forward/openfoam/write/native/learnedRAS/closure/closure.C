#include "classical.H"
#include "tbnn.H"
#include "wellPosed.H"

namespace learned
{

template<class Family>
static Closure* make(const Entries& entries) { return new Family(entries); }

std::unique_ptr<Closure> Closure::create(const Entries& entries)
{
    const std::map<std::string, Closure* (*)(const Entries&)> families
    {
        {"linear", make<Linear>},
        {"shih", make<Shih>},
        {"tbnn", make<TBNN>},
        {"well_posed", make<WellPosed>}
    };
    return std::unique_ptr<Closure>(choose(families, entries.word("family"), "family")(entries));
}

Matrix nonlinearAnisotropy(const double* g, int bases, const Features& f)
{
    Matrix sum{};
    for (int i = 1; i < bases; ++i) sum = sum + g[i]*basis(i, f.strain, f.rotation);
    return f.damping*sum;
}

}
