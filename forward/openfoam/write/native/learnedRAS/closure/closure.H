// A closure maps the local state of the flow to the coefficients of the Reynolds stress.

#ifndef learned_closure_H
#define learned_closure_H

#include "../algebra.H"
#include "../entries.H"

#include <memory>

namespace learned
{

const double baselineG1 = -0.09;
const int maxBases = 10;

// Points are evaluated this many at a time, which lets a network use vector instructions.
const int block = 32;

// Made dimensionless with k and the time scale t.
struct Features
{
    Matrix strain;
    Matrix rotation;
    double reynolds;       // k t / nu
    double wallProximity;  // sqrt(k) t over the distance to the wall
    double damping;        // the baseline's eddy viscosity over 0.09 k t
};

struct Coefficients
{
    double g[maxBases] = {baselineG1};
    double production = 1;   // multiplies the production of the first variable
    double destruction = 1;  // multiplies the destruction of the last
};

class Closure
{
public:
    // The family that the entry `family` names.
    static std::unique_ptr<Closure> create(const Entries& entries);

    virtual ~Closure() = default;

    // For up to `block` points.
    virtual void operator()(const Features* features, int points, Coefficients* answers) const = 0;

    // How many of the g's are used.
    virtual int bases() const = 0;

    // The inputs whose range in training the README gives.
    virtual std::vector<std::string> inputNames() const { return {}; }
    virtual std::vector<double> inputs(const Features&) const { return {}; }

    virtual bool needsWallDistance() const { return false; }
};

// The part of b = a / 2k that an eddy viscosity cannot carry.
Matrix nonlinearAnisotropy(const double* g, int bases, const Features& features);

}

#endif
