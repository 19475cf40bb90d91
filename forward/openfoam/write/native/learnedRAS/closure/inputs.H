// The scalars that a network may see, before any scaling.

#ifndef learned_inputs_H
#define learned_inputs_H

#include "pope.H"

namespace learned
{

// sqrt(k) y / nu
inline double wallReynolds(const Features& f) { return f.reynolds/(f.wallProximity + 1e-9); }

inline double viscousLayer(const Features& f) { return std::exp(-wallReynolds(f)/100); }

// Zero in plane shear, towards 1 in pure strain and towards -1 in pure rotation.
inline double strainExcess(const Features& f)
{
    return (theta1(f) + theta2(f))/(squaredRate(f) + 1);
}

// Spalart's r_d: 1 in a log layer, and near 0 in a free shear layer.
inline double attachment(const Features& f)
{
    const double viscosity = -baselineG1*f.damping + 1/(f.reynolds + 1e-12);
    return viscosity*square(f.wallProximity/0.41)/std::sqrt(squaredRate(f) + 1e-4);
}

struct Input
{
    double (*value)(const Features&);
    bool needsWallDistance;
};

inline Input inputNamed(const std::string& name)
{
    const std::map<std::string, Input> table
    {
        {"theta1", {theta1, false}},
        {"theta2", {theta2, false}},
        {"theta3", {theta3, false}},
        {"theta4", {theta4, false}},
        {"theta5", {theta5, false}},
        {"strain", {theta1, false}},
        {"strain_excess", {strainExcess, false}},
        {"damping", {[](const Features& f) { return f.damping; }, false}},
        {"reynolds", {[](const Features& f) { return f.reynolds; }, false}},
        {"viscosity_ratio", {[](const Features& f) { return -baselineG1*f.reynolds; }, false}},
        {"wall_proximity", {[](const Features& f) { return f.wallProximity; }, true}},
        {"wall_reynolds", {wallReynolds, true}},
        {"viscous_layer", {viscousLayer, true}},
        {"attachment", {attachment, true}}
    };
    return choose(table, name, "input");
}

// The entries <prefix>inputs and <prefix>typical.
struct Inputs
{
    std::vector<std::string> names;
    std::vector<double> typical;
    std::vector<Input> each;
    bool needWallDistance = false;

    Inputs(const Entries& entries, const std::string& prefix)
    :
        names(entries.words(prefix + "inputs")),
        typical(entries.numbers(prefix + "typical", names.size()))
    {
        for (const std::string& name : names)
        {
            each.push_back(inputNamed(name));
            needWallDistance = needWallDistance || each.back().needsWallDistance;
        }
    }

    std::size_t size() const { return names.size(); }
};

}

#endif
