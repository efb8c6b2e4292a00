// Written by symq. Changes are lost when it is written again.
//
// Cyclic and tandem networks and M/M/c queues, for any rates. The formulas are printed from the
// forms without subtraction that the derivations prove, so rates may be equal or close.
//
// Limits: 1,000 stations; 100,000 customers or servers, and 20,000,000 for stations times
// customers; rates from 1e-100 to 1e100, at most 1e12 apart; a load of 1 - 1e-9.
//
// An atom at 0 is in the cdf, and the density is that of the rest.
//
// C99; link with -lm. A bad argument gives NaN. There is no global state, so threads may call it.

#ifndef SYMQ_PASSAGE_TIMES_H
#define SYMQ_PASSAGE_TIMES_H

#ifdef __cplusplus
extern "C" {
#endif

// The time of one round of a cyclic network.
double cyclic_cycle_time_pdf(double x, const double *rates, int stations, int customers);
double cyclic_cycle_time_logpdf(double x, const double *rates, int stations, int customers);
double cyclic_cycle_time_cdf(double x, const double *rates, int stations, int customers);
double cyclic_cycle_time_logcdf(double x, const double *rates, int stations, int customers);
double cyclic_cycle_time_sf(double x, const double *rates, int stations, int customers);
double cyclic_cycle_time_logsf(double x, const double *rates, int stations, int customers);
double cyclic_cycle_time_ppf(double p, const double *rates, int stations, int customers);
double cyclic_cycle_time_isf(double p, const double *rates, int stations, int customers);
double cyclic_cycle_time_mean(const double *rates, int stations, int customers);

// The time between two departures from one station of a cyclic network.
double cyclic_interoutput_time_pdf(double x, const double *rates, int stations, int customers);
double cyclic_interoutput_time_logpdf(double x, const double *rates, int stations, int customers);
double cyclic_interoutput_time_cdf(double x, const double *rates, int stations, int customers);
double cyclic_interoutput_time_logcdf(double x, const double *rates, int stations, int customers);
double cyclic_interoutput_time_sf(double x, const double *rates, int stations, int customers);
double cyclic_interoutput_time_logsf(double x, const double *rates, int stations, int customers);
double cyclic_interoutput_time_ppf(double p, const double *rates, int stations, int customers);
double cyclic_interoutput_time_isf(double p, const double *rates, int stations, int customers);
double cyclic_interoutput_time_mean(const double *rates, int stations, int customers);

// The time for a cyclic network in equilibrium to drain once its loop is cut.
double cyclic_time_to_empty_pdf(double x, const double *rates, int stations, int customers);
double cyclic_time_to_empty_logpdf(double x, const double *rates, int stations, int customers);
double cyclic_time_to_empty_cdf(double x, const double *rates, int stations, int customers);
double cyclic_time_to_empty_logcdf(double x, const double *rates, int stations, int customers);
double cyclic_time_to_empty_sf(double x, const double *rates, int stations, int customers);
double cyclic_time_to_empty_logsf(double x, const double *rates, int stations, int customers);
double cyclic_time_to_empty_ppf(double p, const double *rates, int stations, int customers);
double cyclic_time_to_empty_isf(double p, const double *rates, int stations, int customers);
double cyclic_time_to_empty_mean(const double *rates, int stations, int customers);

// The time of a customer in a tandem network.
double tandem_flow_time_pdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_logpdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_cdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_logcdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_sf(double x, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_logsf(double x, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_ppf(double p, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_isf(double p, const double *rates, int stations, double arrival_rate);
double tandem_flow_time_mean(const double *rates, int stations, double arrival_rate);

// The time for a tandem network in equilibrium to drain once arrivals stop.
double tandem_time_to_empty_pdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_logpdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_cdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_logcdf(double x, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_sf(double x, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_logsf(double x, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_ppf(double p, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_isf(double p, const double *rates, int stations, double arrival_rate);
double tandem_time_to_empty_mean(const double *rates, int stations, double arrival_rate);

// The time for a tandem network to drain, given that it holds `at_least` customers or more.
double tandem_time_to_empty_given_pdf(double x, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_logpdf(double x, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_cdf(double x, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_logcdf(double x, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_sf(double x, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_logsf(double x, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_ppf(double p, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_isf(double p, const double *rates, int stations, double arrival_rate, int at_least);
double tandem_time_to_empty_given_mean(const double *rates, int stations, double arrival_rate, int at_least);

// The wait for service in an M/M/c queue.
double queue_waiting_time_pdf(double x, double arrival_rate, double rate, int servers);
double queue_waiting_time_logpdf(double x, double arrival_rate, double rate, int servers);
double queue_waiting_time_cdf(double x, double arrival_rate, double rate, int servers);
double queue_waiting_time_logcdf(double x, double arrival_rate, double rate, int servers);
double queue_waiting_time_sf(double x, double arrival_rate, double rate, int servers);
double queue_waiting_time_logsf(double x, double arrival_rate, double rate, int servers);
double queue_waiting_time_ppf(double p, double arrival_rate, double rate, int servers);
double queue_waiting_time_isf(double p, double arrival_rate, double rate, int servers);
double queue_waiting_time_mean(double arrival_rate, double rate, int servers);

// The wait and the service in an M/M/c queue.
double queue_sojourn_time_pdf(double x, double arrival_rate, double rate, int servers);
double queue_sojourn_time_logpdf(double x, double arrival_rate, double rate, int servers);
double queue_sojourn_time_cdf(double x, double arrival_rate, double rate, int servers);
double queue_sojourn_time_logcdf(double x, double arrival_rate, double rate, int servers);
double queue_sojourn_time_sf(double x, double arrival_rate, double rate, int servers);
double queue_sojourn_time_logsf(double x, double arrival_rate, double rate, int servers);
double queue_sojourn_time_ppf(double p, double arrival_rate, double rate, int servers);
double queue_sojourn_time_isf(double p, double arrival_rate, double rate, int servers);
double queue_sojourn_time_mean(double arrival_rate, double rate, int servers);

// Rounds completed in a unit of time.
double cyclic_throughput(const double *rates, int stations, int customers);

// The natural logarithm of G.
double cyclic_log_normalizing_constant(const double *rates, int stations, int customers);

#ifdef __cplusplus
}
#endif

#endif
