// Times MRPT on the job that the benchmark writes to standard input, and prints the median seconds of
// a particle filter update and of a scan insertion.
#include <mrpt/bayes/CParticleFilter.h>
#include <mrpt/maps/COccupancyGridMap2D.h>
#include <mrpt/obs/CActionCollection.h>
#include <mrpt/obs/CActionRobotMovement2D.h>
#include <mrpt/obs/CObservation2DRangeScan.h>
#include <mrpt/obs/CSensoryFrame.h>
#include <mrpt/slam/CMonteCarloLocalization2D.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <vector>

using namespace mrpt;

template <class Job>
static double seconds(Job job) {
    const auto start = std::chrono::steady_clock::now();
    job();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

static double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

int main() {
    int width, height, particles, beams, scans;
    float resolution, left, bottom;
    std::cin >> particles >> beams >> width >> height >> resolution >> left >> bottom;
    auto map = std::make_shared<maps::COccupancyGridMap2D>(
        left, left + width * resolution, bottom, bottom + height * resolution, resolution);
    for (int index = 0, value; index < width * height && std::cin >> value; index++) {
        const float free = value < 0 ? 0.5f : value >= 100 ? 0.01f : 0.99f;
        map->setPos(left + (index % width + 0.5f) * resolution, bottom + (index / width + 0.5f) * resolution, free);
    }
    map->likelihoodOptions.likelihoodMethod = maps::COccupancyGridMap2D::lmLikelihoodField_Thrun;
    map->likelihoodOptions.LF_stdHit = 0.2f;
    map->likelihoodOptions.enableLikelihoodCache = true;

    slam::CMonteCarloLocalization2D belief(particles);
    belief.options.metricMap = map;
    bayes::CParticleFilter filter;
    filter.m_options.resamplingMethod = bayes::CParticleFilter::prSystematic;
    obs::CActionRobotMovement2D::TMotionModelOptions noise;
    noise.modelSelection = obs::CActionRobotMovement2D::mmGaussian;
    noise.gaussianModel.minStdXY = 0.10f;
    noise.gaussianModel.minStdPHI = DEG2RAD(4.0f);
    maps::COccupancyGridMap2D drawn(left, left + width * resolution, bottom, bottom + height * resolution, resolution);
    drawn.insertionOptions.maxDistanceInsertion = 20;

    std::vector<double> updates, insertions;
    std::cin >> scans;
    for (int number = 0; number < scans; number++) {
        double dx, dy, turn, x, y, yaw;
        int count;
        std::cin >> dx >> dy >> turn >> x >> y >> yaw >> count;
        auto scan = obs::CObservation2DRangeScan::Create();
        scan->aperture = M_PI * (count - 1) / count;
        scan->sensorPose = poses::CPose3D(0, 0, 0, -M_PI / count / 2, 0, 0);
        scan->resizeScan(count);
        for (int beam = 0; beam < count; beam++) {
            float range;
            std::cin >> range;
            scan->setScanRange(beam, range);
            scan->setScanRangeValidity(beam, range < 49);
        }
        map->likelihoodOptions.LF_decimation = std::max(1, count / beams);
        if (number == 0) belief.resetDeterministic(math::TPose2D(x, y, yaw), particles);

        obs::CActionRobotMovement2D step;
        step.computeFromOdometry(poses::CPose2D(dx, dy, turn), noise);
        obs::CActionCollection actions;
        actions.insert(step);
        obs::CSensoryFrame frame;
        frame.insert(scan);
        updates.push_back(seconds([&] {
            filter.executeOn(belief, &actions, &frame);
            belief.getCovarianceAndMean();
        }));
        const poses::CPose3D pose(x, y, 0, yaw, 0, 0);
        insertions.push_back(seconds([&] { drawn.insertObservation(*scan, pose); }));
    }
    std::cout << median(updates) << ' ' << median(insertions) << '\n';
}
