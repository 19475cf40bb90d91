// A transport model at one point: its scales, and the terms of
//     dq/dt + div(U q) - div(diffusivity grad q) = gain - rate q
// for each of its variables q.

#ifndef learned_transport_H
#define learned_transport_H

#include "../algebra.H"
#include "../entries.H"

#include <memory>

namespace learned
{

struct Point
{
    double nu;
    double y;      // the distance to the wall
    double first;  // k or nuTilda
    double last;   // epsilon, omega, or nuTilda again
    Matrix gradU;  // dU_j/dx_i, as in OpenFOAM
};

struct Scales
{
    double k;
    double time;
    double nut;  // the stock model's
};

// What the equations need besides the point's own values.
struct Drive
{
    double nut = 0;          // the closure's
    double G = 0;            // -tau : grad U, or a wall function's value in its place
    double GbyNu = 0;        // -tau : grad U over the stock eddy viscosity
    double production = 1;   // the closure's factors
    double destruction = 1;
    double divU = 0;
    double alignment = 0;    // grad first . grad last
    double rootSlope = 0;    // |grad sqrt(k)|^2
    double curvature = 0;    // |grad grad U|^2
    double blending = 0;     // from Transport::blending, before either equation is solved
};

struct Source
{
    double gain = 0;
    double rate = 0;

    // Add a term of either sign. A loss is implicit, which keeps q positive.
    Source& add(double term, double q)
    {
        const double positive = 0.5*(term + std::abs(term));  // a branch would often be mispredicted
        gain += positive;
        rate += (positive - term)/q;
        return *this;
    }
};

class Transport
{
public:
    // The model of this name, with any of its coefficients taken from `coefficients`.
    static std::unique_ptr<Transport> create(const std::string& name, const Entries& coefficients);

    virtual ~Transport() = default;

    std::vector<std::string> variables;
    bool needsWallDistance = false;
    bool needsAlignment = false;
    bool needsCurvature = false;  // and rootSlope

    virtual Scales scales(const Point& p) const = 0;

    virtual double blending(const Point&, double alignment) const { return 0; }

    // `i` counts the variables. Of `d`, only nut and blending are known.
    virtual double diffusivity(int i, const Point& p, const Drive& d) const = 0;

    virtual Source source(int i, const Point& p, const Drive& d) const = 0;
};

}

#endif
