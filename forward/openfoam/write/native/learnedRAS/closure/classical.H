// Closures without a network.

#ifndef learned_classical_H
#define learned_classical_H

#include "pope.H"

namespace learned
{

// The transport model's own eddy viscosity.
struct Linear : Closure
{
    explicit Linear(const Entries&) {}

    int bases() const override { return 1; }

    void operator()(const Features*, int points, Coefficients* answers) const override
    {
        std::fill_n(answers, points, Coefficients());
    }
};

// Shih, Zhu and Lumley's (1993) quadratic model.
struct Shih : Closure
{
    explicit Shih(const Entries&) {}

    int bases() const override { return 4; }

    void operator()(const Features* features, int points, Coefficients* answers) const override
    {
        std::transform(features, features + points, answers, answer);
    }

    static Coefficients answer(const Features& f)
    {
        const double strain = std::sqrt(2*theta1(f) + 1e-12);
        const double rotation = std::sqrt(-2*theta2(f) + 1e-12);
        const double quadratic = 1/(1000 + strain*strain*strain);
        Coefficients result;
        result.g[0] = -(2.0/3)/(1.25 + strain + 0.9*rotation);
        result.g[1] = 7.5*quadratic;
        result.g[2] = 1.5*quadratic;
        result.g[3] = -9.5*quadratic;
        return result;
    }
};

}

#endif
