// Fully connected layers; the last is linear.

#ifndef learned_perceptron_H
#define learned_perceptron_H

#include "../algebra.H"
#include "../entries.H"

namespace learned
{

class Perceptron
{
    struct Layer
    {
        std::vector<double> kernel;  // a row for each input
        std::vector<double> bias;
    };

    std::vector<Layer> layers_;
    bool rectified_;
    mutable std::vector<std::vector<double>> values_;  // the inputs, then each layer's outputs

public:
    // From the entries <prefix>layers_1_kernel, <prefix>layers_1_bias, and so on.
    Perceptron
    (
        const Entries& entries,
        const std::string& prefix,
        std::size_t inputs,
        std::size_t outputs,
        const std::string& activation
    )
    :
        rectified_(choose<bool>({{"tanh", false}, {"relu", true}}, activation, "activation")),
        values_(1, std::vector<double>(inputs))
    {
        std::string layer = prefix + "layers_1";
        do
        {
            const std::vector<double> bias = entries.numbers(layer + "_bias");
            const std::size_t count = values_.back().size()*bias.size();
            layers_.push_back({entries.numbers(layer + "_kernel", count), bias});
            values_.push_back(bias);
            layer = prefix + "layers_" + std::to_string(layers_.size() + 1);
        } while (entries.has(layer + "_bias"));

        if (values_.back().size() != outputs)
        {
            throw std::runtime_error("the last layer needs " + std::to_string(outputs) + " outputs");
        }
    }

    double& input(std::size_t i) const { return values_[0][i]; }

    // For the inputs as they were last set.
    const std::vector<double>& outputs() const
    {
        for (std::size_t n = 0; n < layers_.size(); ++n)
        {
            const std::vector<double>& before = values_[n];
            std::vector<double>& after = values_[n + 1];
            const std::size_t width = after.size();
            for (std::size_t j = 0; j < width; ++j)
            {
                double sum = layers_[n].bias[j];
                const double* column = &layers_[n].kernel[j];
                for (std::size_t i = 0; i < before.size(); ++i) sum += before[i]*column[i*width];
                after[j] = sum;
            }
            if (n + 1 == layers_.size()) break;
            for (double& value : after) value = rectified_ ? std::max(value, 0.0) : quickTanh(value);
        }
        return values_.back();
    }
};

}

#endif
