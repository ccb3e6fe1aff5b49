// vep for C++17: vep.h with spans, results and one name for both float types. It neither throws nor
// allocates. Each method is the C call of the same name, so vep.h documents it.
#ifndef VEP_HPP
#define VEP_HPP

#include "vep.h"

#include <cstddef>
#include <initializer_list>
#include <limits>
#include <string_view>
#include <type_traits>
#include <utility>

namespace vep {

// True on success.
struct [[nodiscard]] Status {
    vep_status code = VEP_OK;
    explicit operator bool() const { return code == VEP_OK; }
    const char *message() const { return vep_status_message(code); }
};

// On failure the value is zero.
template <class T> struct [[nodiscard]] Result : Status {
    T value{};
    const T &operator*() const { return value; }
    const T *operator->() const { return &value; }
};

// A view of an array, or of any container with data() and size().
template <class T> struct Span {
    T *data = nullptr;
    std::size_t len = 0;

    Span() = default;
    Span(T *first, std::size_t count) : data(first), len(count) {}
    template <std::size_t N> Span(T (&array)[N]) : Span(array, N) {}
    template <class C,
              class = std::enable_if_t<std::is_convertible_v<decltype(std::declval<C>().data()), T *>>>
    Span(C &&container) : Span(container.data(), static_cast<std::size_t>(container.size())) {}
    template <class U, class = std::enable_if_t<std::is_same_v<const U, T>>>
    Span(Span<U> other) : Span(other.data, other.len) {}
    // For a row written in place, as in median({1.0, 2.0}).
    template <class U = T, class = std::enable_if_t<std::is_const_v<U>>>
    Span(std::initializer_list<std::remove_const_t<T>> list) : Span(list.begin(), list.size()) {}
};

inline std::string_view text(vep_text from) { return {from.data, from.len}; }

namespace detail {

template <class T, class Single, class Double> struct Choose {
    static_assert(std::is_same_v<T, float> || std::is_same_v<T, double>, "vep works in float or double");
    using type = std::conditional_t<std::is_same_v<T, float>, Single, Double>;
};

template <auto Function> using Constant = std::integral_constant<decltype(Function), Function>;

// Makes a call whose last argument receives the result.
template <class T, class Call, class... Arguments> Result<T> fetch(Call call, Arguments... arguments) {
    Result<T> result;
    result.code = call(arguments..., &result.value);
    return result;
}

// The same, for a struct that begins with its size.
template <class T, class Call, class... Arguments> Result<T> fetch_sized(Call call, Arguments... arguments) {
    Result<T> result;
    result.value.size = sizeof(T);
    result.code = call(arguments..., &result.value);
    return result;
}

// Two copies of a handle would share its lent memory.
template <class Handle> class Unique {
  public:
    Unique() = default;
    Unique(Unique &&other) noexcept : handle_(other.handle_) { other.handle_ = {}; }
    Unique &operator=(Unique &&other) noexcept {
        const Handle taken = other.handle_;
        other.handle_ = {};
        handle_ = taken;
        return *this;
    }
    // For calls to vep.h.
    Handle *get() { return &handle_; }

  private:
    Handle handle_{};
};

} // namespace detail

// The choice is made at compile time, so that code in float links nothing in double.
#define VEP_TYPE(name) typename detail::Choose<T, name##_f32, name##_f64>::type
#define VEP_CALL(name) \
    detail::Choose<T, detail::Constant<name##_f32>, detail::Constant<name##_f64>>::type::value

template <class T> using Prediction = VEP_TYPE(vep_prediction);
template <class T> using Score = VEP_TYPE(vep_score);
template <class T> using Solution = VEP_TYPE(vep_solution);
template <class T> using Calibration = VEP_TYPE(vep_calibration);
template <class T> using Estimate = VEP_TYPE(vep_estimate);
template <class T> using Health = VEP_TYPE(vep_health);
template <class T> struct Adaptation {
    T offset, gain;
};
template <class T> struct Latent {
    T median, variance;
};

// The default answer to bad data, to change as needed.
struct Policy : vep_policy {
    Policy() : vep_policy{} { size = sizeof(vep_policy); }
};

class Model {
  public:
    Status open(const void *bytes, std::size_t size) {
        return {vep_model_open(&handle_, static_cast<const uint8_t *>(bytes), size)};
    }
    Result<vep_model_info> describe() const {
        return detail::fetch_sized<vep_model_info>(vep_model_describe, get());
    }
    Result<vep_input_info> describe_input(std::size_t input) const {
        return detail::fetch_sized<vep_input_info>(vep_model_describe_input, get(), input);
    }
    Result<vep_text> describe_category(std::size_t input, std::size_t category) const {
        return detail::fetch<vep_text>(vep_model_describe_category, get(), input, category);
    }
    Result<vep_output_info> describe_output(std::size_t output) const {
        return detail::fetch_sized<vep_output_info>(vep_model_describe_output, get(), output);
    }
    Result<vep_text> describe_class(std::size_t output, std::size_t index) const {
        return detail::fetch<vep_text>(vep_model_describe_class, get(), output, index);
    }
    Result<vep_bend_info> describe_bend(std::size_t output, std::size_t bend) const {
        return detail::fetch_sized<vep_bend_info>(vep_model_describe_bend, get(), output, bend);
    }
    Result<vep_dynamics_info> describe_dynamics(std::size_t output) const {
        return detail::fetch_sized<vep_dynamics_info>(vep_model_describe_dynamics, get(), output);
    }
    // For calls to vep.h.
    const vep_model *get() const { return &handle_; }

  private:
    vep_model handle_{};
};

template <class T> class Classifier {
  public:
    Status open(const Model &model, std::size_t output) { return {vep_classifier_open(&handle_, model.get(), output)}; }
    Result<std::size_t> measure() const { return detail::fetch<std::size_t>(vep_classifier_measure, get()); }
    Result<vep_classification> classify(Span<const T> row, Span<T> scratch, Span<T> probabilities) const {
        return detail::fetch<vep_classification>(VEP_CALL(vep_classifier_classify), get(), row.data, row.len, scratch.data,
                                                 scratch.len, probabilities.data, probabilities.len);
    }
    // For calls to vep.h.
    const vep_classifier *get() const { return &handle_; }

  private:
    vep_classifier handle_{};
};

template <class T> class Predictor : public detail::Unique<VEP_TYPE(vep_predictor)> {
  public:
    static Result<std::size_t> measure(const Model &model) {
        return detail::fetch<std::size_t>(vep_predictor_measure, model.get());
    }
    Status open(const Model &model, std::size_t output, Span<T> scratch) {
        return {VEP_CALL(vep_predictor_open)(this->get(), model.get(), output, scratch.data, scratch.len)};
    }
    Status open_plain(const Model &model, std::size_t output, Span<T> scratch) {
        return {VEP_CALL(vep_predictor_open_plain)(this->get(), model.get(), output, scratch.data, scratch.len)};
    }
    Status open_device(const Model &model, std::size_t output, Span<const T> device, Span<T> memory) {
        return {VEP_CALL(vep_predictor_open_device)(this->get(), model.get(), output, device.data, device.len,
                                                    memory.data, memory.len)};
    }
    Status set_uncertainty(T deviation) {
        return {VEP_CALL(vep_predictor_set_uncertainty)(this->get(), deviation)};
    }
    Result<T> median(Span<const T> row) {
        return detail::fetch<T>(VEP_CALL(vep_predictor_median), this->get(), row.data, row.len);
    }
    Result<T> probability(Span<const T> row) {
        return detail::fetch<T>(VEP_CALL(vep_predictor_probability), this->get(), row.data, row.len);
    }
    Result<Latent<T>> latent(Span<const T> row) {
        Result<Latent<T>> out;
        out.code = VEP_CALL(vep_predictor_latent)(this->get(), row.data, row.len, &out.value.median,
                                                  &out.value.variance);
        return out;
    }
    Result<Prediction<T>> predict(Span<const T> row, T level = T(0.95)) {
        return detail::fetch<Prediction<T>>(VEP_CALL(vep_predictor_predict), this->get(), row.data, row.len,
                                            level);
    }
    Result<Prediction<T>> predict_valid(Span<const T> row, T level = T(0.95)) {
        return detail::fetch<Prediction<T>>(VEP_CALL(vep_predictor_predict_valid), this->get(), row.data,
                                            row.len, level);
    }
    Result<T> quantile(Span<const T> row, T below) {
        return detail::fetch<T>(VEP_CALL(vep_predictor_quantile), this->get(), row.data, row.len, below);
    }
    Result<Score<T>> score(Span<const T> row, T observation) {
        return detail::fetch<Score<T>>(VEP_CALL(vep_predictor_score), this->get(), row.data, row.len,
                                       observation);
    }
    Result<Health<T>> health(Span<const T> row, T reading = std::numeric_limits<T>::quiet_NaN()) {
        return detail::fetch<Health<T>>(VEP_CALL(vep_predictor_health), this->get(), row.data, row.len, reading);
    }
    // The input's place in the row gets the solution's value.
    Result<Solution<T>> solve(Span<T> row, std::size_t input, T reading, T level = T(0.95)) {
        return detail::fetch<Solution<T>>(VEP_CALL(vep_predictor_solve), this->get(), row.data, row.len, input,
                                          reading, level);
    }
    Result<T> median_gradient(Span<const T> row, Span<T> gradient) {
        return with_gradient(VEP_CALL(vep_predictor_median_gradient), row, gradient);
    }
    Result<T> probability_gradient(Span<const T> row, Span<T> gradient) {
        return with_gradient(VEP_CALL(vep_predictor_probability_gradient), row, gradient);
    }
    Result<Latent<T>> latent_gradients(Span<const T> row, Span<T> of_median, Span<T> of_variance) {
        if (of_median.len != of_variance.len) return {{VEP_ERROR_LENGTH}};
        Result<Latent<T>> out;
        out.code = VEP_CALL(vep_predictor_latent_gradients)(this->get(), row.data, row.len, &out.value.median,
                                                            &out.value.variance, of_median.data,
                                                            of_variance.data, of_median.len);
        return out;
    }
    Status hessian(Span<const T> row, Span<T> matrix) {
        return {VEP_CALL(vep_predictor_hessian)(this->get(), row.data, row.len, matrix.data, matrix.len)};
    }

  private:
    template <class Call> Result<T> with_gradient(Call call, Span<const T> row, Span<T> gradient) {
        Result<T> out;
        out.code = call(this->get(), row.data, row.len, &out.value, gradient.data, gradient.len);
        return out;
    }
};

// The numbers of one device of a fleet, which the caller keeps.
template <class T> struct Device {
    struct Lens {
        std::size_t device, memory;
    };
    Span<T> numbers;

    static Result<Lens> measure(const Model &model, std::size_t output, std::size_t reading_count) {
        Result<Lens> out;
        out.code = vep_device_measure(model.get(), output, reading_count, &out.value.device, &out.value.memory);
        return out;
    }
    Result<Calibration<T>> calibrate(const Model &model, std::size_t output, Span<const T> rows,
                                     Span<const T> readings, Span<T> scratch) const {
        return detail::fetch<Calibration<T>>(VEP_CALL(vep_device_calibrate), model.get(), output, rows.data,
                                             rows.len, readings.data, readings.len, scratch.data, scratch.len,
                                             numbers.data, numbers.len);
    }
};

// The arrays that the results over a horizon go to. The last two may be left out.
template <class T> struct Horizon {
    Span<T> medians, jacobians, variances = {}, variance_jacobians = {};

    static Result<std::size_t> measure(const Model &model, std::size_t steps) {
        return detail::fetch<std::size_t>(vep_horizon_measure, model.get(), steps);
    }
    Status predict(const Model &model, Span<const T> rows, Span<T> scratch) const {
        const VEP_TYPE(vep_horizon)
            results = {medians.data,   medians.len,   jacobians.data,          jacobians.len,
                       variances.data, variances.len, variance_jacobians.data, variance_jacobians.len};
        return {VEP_CALL(vep_horizon_predict)(model.get(), rows.data, rows.len, scratch.data, scratch.len,
                                              &results)};
    }
};

template <class T> class Sampler : public detail::Unique<VEP_TYPE(vep_sampler)> {
  public:
    static Result<std::size_t> measure(const Model &model, std::size_t output, std::size_t row_count) {
        return detail::fetch<std::size_t>(vep_sampler_measure, model.get(), output, row_count);
    }
    Status open(const Model &model, std::size_t output, Span<const T> rows, uint64_t seed, Span<T> memory) {
        return {VEP_CALL(vep_sampler_open)(this->get(), model.get(), output, rows.data, rows.len, seed,
                                           memory.data, memory.len)};
    }
    Status draw_function(Span<T> draw) {
        return {VEP_CALL(vep_sampler_draw_function)(this->get(), draw.data, draw.len)};
    }
    Status draw_observations(Span<T> draw) {
        return {VEP_CALL(vep_sampler_draw_observations)(this->get(), draw.data, draw.len)};
    }
    Status draw_observations_with(Span<const T> uncertainties, Span<T> draw) {
        if (uncertainties.len != draw.len) return {VEP_ERROR_LENGTH};
        return {VEP_CALL(vep_sampler_draw_observations_with)(this->get(), uncertainties.data, draw.data, draw.len)};
    }
};

template <class T> class Updater : public detail::Unique<VEP_TYPE(vep_updater)> {
  public:
    static Result<std::size_t> measure(const Model &model, std::size_t output) {
        return detail::fetch<std::size_t>(vep_updater_measure, model.get(), output);
    }
    Status open(const Model &model, std::size_t output, T forgetting, Span<T> memory) {
        return {VEP_CALL(vep_updater_open)(this->get(), model.get(), output, forgetting, memory.data,
                                           memory.len)};
    }
    Status set_uncertainty(T deviation) { return {VEP_CALL(vep_updater_set_uncertainty)(this->get(), deviation)}; }
    // Gives the weight of the observation.
    Result<T> update(Span<const T> row, T observation) {
        return detail::fetch<T>(VEP_CALL(vep_updater_update), this->get(), row.data, row.len, observation);
    }
    Result<Latent<T>> latent(Span<const T> row) {
        Result<Latent<T>> out;
        out.code = VEP_CALL(vep_updater_latent)(this->get(), row.data, row.len, &out.value.median,
                                                &out.value.variance);
        return out;
    }
    Result<Prediction<T>> predict(Span<const T> row, T level = T(0.95)) {
        return detail::fetch<Prediction<T>>(VEP_CALL(vep_updater_predict), this->get(), row.data, row.len,
                                            level);
    }
    Result<Prediction<T>> predict_valid(Span<const T> row, T level = T(0.95)) {
        return detail::fetch<Prediction<T>>(VEP_CALL(vep_updater_predict_valid), this->get(), row.data,
                                            row.len, level);
    }
    Result<T> quantile(Span<const T> row, T below) {
        return detail::fetch<T>(VEP_CALL(vep_updater_quantile), this->get(), row.data, row.len, below);
    }
    Result<Score<T>> score(Span<const T> row, T observation) {
        return detail::fetch<Score<T>>(VEP_CALL(vep_updater_score), this->get(), row.data, row.len,
                                       observation);
    }
    Result<Health<T>> health(Span<const T> row, T reading = std::numeric_limits<T>::quiet_NaN()) {
        return detail::fetch<Health<T>>(VEP_CALL(vep_updater_health), this->get(), row.data, row.len, reading);
    }
    Result<vep_condition> status() {
        return detail::fetch<vep_condition>(VEP_CALL(vep_updater_status), this->get());
    }
    Status set_policy(const Policy &policy) { return {VEP_CALL(vep_updater_set_policy)(this->get(), &policy)}; }
    Result<std::size_t> measure_model() {
        return detail::fetch<std::size_t>(VEP_CALL(vep_updater_measure_model), this->get());
    }
    Status write_model(void *bytes, std::size_t size) {
        return {VEP_CALL(vep_updater_write_model)(this->get(), static_cast<uint8_t *>(bytes), size)};
    }
    Status merge_into(void *bytes, std::size_t size) {
        return {VEP_CALL(vep_updater_merge_into)(this->get(), static_cast<uint8_t *>(bytes), size)};
    }
};

// The arrays that a forecast goes to. The last two may be left out.
template <class T> struct Forecast {
    Span<T> medians, variances = {}, jacobians = {};
};

template <class T> class Filter : public detail::Unique<VEP_TYPE(vep_filter)> {
  public:
    static Result<std::size_t> measure(const Model &model) {
        return detail::fetch<std::size_t>(vep_filter_measure, model.get());
    }
    static Result<std::size_t> measure_forecast(const Model &model, std::size_t steps) {
        return detail::fetch<std::size_t>(vep_filter_measure_forecast, model.get(), steps);
    }
    Status open(const Model &model, Span<T> memory, T level = T(0.95)) {
        return {VEP_CALL(vep_filter_open)(this->get(), model.get(), level, memory.data, memory.len)};
    }
    Status step(Span<const T> inputs, Span<const T> readings, Span<Estimate<T>> estimates) {
        return {VEP_CALL(vep_filter_step)(this->get(), inputs.data, inputs.len, readings.data, readings.len,
                                          estimates.data, estimates.len)};
    }
    // For a model with one output. A reading of NaN is absent.
    Result<Estimate<T>> step(Span<const T> inputs, T reading) {
        Result<Estimate<T>> out;
        out.code = step(inputs, Span<const T>(&reading, 1), Span<Estimate<T>>(&out.value, 1)).code;
        return out;
    }
    Status forecast(Span<const T> inputs, Span<T> scratch, const Forecast<T> &to) {
        const VEP_TYPE(vep_forecast) results = {to.medians.data,  to.medians.len,    to.variances.data,
                                                to.variances.len, to.jacobians.data, to.jacobians.len};
        return {VEP_CALL(vep_filter_forecast)(this->get(), inputs.data, inputs.len, scratch.data, scratch.len,
                                              &results)};
    }
    Result<Health<T>> health(std::size_t output = 0) {
        return detail::fetch<Health<T>>(VEP_CALL(vep_filter_health), this->get(), output);
    }
    Result<Adaptation<T>> adaptation(std::size_t output = 0) {
        Result<Adaptation<T>> out;
        out.code = VEP_CALL(vep_filter_adaptation)(this->get(), output, &out.value.offset, &out.value.gain);
        return out;
    }
    Status set_policy(const Policy &policy) { return {VEP_CALL(vep_filter_set_policy)(this->get(), &policy)}; }
    Status reset() { return {VEP_CALL(vep_filter_reset)(this->get())}; }
};

inline Result<std::size_t> measure_linearize(const Model &model) {
    return detail::fetch<std::size_t>(vep_linearize_measure, model.get());
}
// The result's arrays lie in the memory.
inline Result<vep_linearization> linearize(const Model &model, Span<const double> inputs, Span<double> memory) {
    return detail::fetch_sized<vep_linearization>(vep_linearize_f64, model.get(), inputs.data, inputs.len,
                                                  memory.data, memory.len);
}

// A vep_data for these arrays, which it does not copy.
inline vep_data data(Span<const vep_column> inputs, Span<const vep_column> targets, Span<const double> rows,
                     Span<const double> values) {
    return {sizeof(vep_data), inputs.data, inputs.len,  targets.data, targets.len,
            rows.data,        rows.len,    values.data, values.len};
}

// The default options, to change as needed.
struct Options : vep_options {
    Options() : vep_options{} { size = sizeof(vep_options); }
};

class Trainer : public detail::Unique<vep_trainer> {
  public:
    static Result<std::size_t> measure(const vep_data &table, const Options &options) {
        return detail::fetch<std::size_t>(vep_trainer_measure, &table, &options);
    }
    static Status explain(const vep_data &table, const Options &options, Span<char> message) {
        return {vep_trainer_explain(&table, &options, message.data, message.len)};
    }
    Status open(const vep_data &table, const Options &options, Span<double> workspace) {
        return {vep_trainer_open(get(), &table, &options, workspace.data, workspace.len)};
    }
    Result<vep_progress> step() { return detail::fetch_sized<vep_progress>(vep_trainer_step, get()); }
    Status cut_short() { return {vep_trainer_cut_short(get())}; }
    Result<std::size_t> measure_model() {
        return detail::fetch<std::size_t>(vep_trainer_measure_model, get());
    }
    Status write_model(void *bytes, std::size_t size) {
        return {vep_trainer_write_model(get(), static_cast<uint8_t *>(bytes), size)};
    }
};

#undef VEP_CALL
#undef VEP_TYPE

} // namespace vep

#endif
