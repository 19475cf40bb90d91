#include "kEpsilon.H"
#include "kOmega.H"
#include "spalartAllmaras.H"

namespace learned
{

template<class Model>
static Transport* make(const Entries& coefficients) { return new Model(coefficients); }

std::unique_ptr<Transport> Transport::create(const std::string& name, const Entries& coefficients)
{
    const std::map<std::string, Transport* (*)(const Entries&)> models
    {
        {"kEpsilon", make<KEpsilon>},
        {"LaunderSharmaKE", make<LaunderSharma>},
        {"RNGkEpsilon", make<RNGKEpsilon>},
        {"realizableKE", make<RealizableKEpsilon>},
        {"kOmega", make<KOmega>},
        {"kOmegaSST", make<KOmegaSST>},
        {"SpalartAllmaras", make<SpalartAllmaras>}
    };
    return std::unique_ptr<Transport>(choose(models, name, "transport model")(coefficients));
}

}
